"""The functions and classes that `import contin` offers."""
