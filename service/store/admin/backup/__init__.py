"""Copy every table out of a database (`dump`) and into one (`load`), knowing nothing of what they mean."""
