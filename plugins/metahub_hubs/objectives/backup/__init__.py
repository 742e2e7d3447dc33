"""Backup cover: a customer needs several hubs within the radius."""
