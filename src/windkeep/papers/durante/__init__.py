"""Durante, Nascimento and Powell: hidden-Markov SDDP, with importance sampling."""
