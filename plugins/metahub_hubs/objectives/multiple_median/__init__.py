"""The hub median problem under multiple allocation."""
