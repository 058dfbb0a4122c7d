"""What is particular to each paper: which cases make its experiments, and what it reports."""
