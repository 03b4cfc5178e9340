"""Built-in templates, weights and array presets, with their loaders."""
