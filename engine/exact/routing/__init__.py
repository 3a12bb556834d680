"""The MIP of the routing model."""
