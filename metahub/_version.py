__version__ = "1.2.0"

# Raised when a hook or a public name is added, so that a plugin can ask for it.
API_VERSION = 3
