"""`pathbound agent`: keep a Linux router's queues and forwarding in step with a server, as its client."""
