"""What a report says of the batteries to build."""
