"""What `import saddlepoint` offers. Only the names that the top package exports are stable."""
