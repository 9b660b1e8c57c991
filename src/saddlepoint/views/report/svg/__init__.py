"""A figure as SVG, drawn without Qt."""
