"""Tables, figures and the PDF, from saved results alone."""
