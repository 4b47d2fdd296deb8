"""Plain tables in; text, HTML, LaTeX, figures and files out."""
