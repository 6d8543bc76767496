"""Speed, memory and accuracy beside peers and references. Each module with a `main` is one benchmark."""
