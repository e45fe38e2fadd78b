"""What the commands of every feature share."""
