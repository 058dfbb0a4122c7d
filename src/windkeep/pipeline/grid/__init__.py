"""Define a grid study's jobs and steps. Steps that run different code are in different modules."""
