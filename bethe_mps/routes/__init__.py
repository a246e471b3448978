"""The choice of how a result is computed. `choice` has the rule, and `table` lists the routes."""
