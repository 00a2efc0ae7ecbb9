"""From fitted errors to the settings that work best."""
