"""The plan and the steps of a grid study. Steps that run other code lie in other modules."""
