"""C types and scopes. Lowers one top-level item to plain, immutable facts."""
