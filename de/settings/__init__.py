"""What a setting is, and the rules that its values must meet."""
