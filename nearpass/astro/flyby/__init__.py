"""An orbit from one flyby, seen in angles only from a spacecraft below it."""
