"""What a design must satisfy, each rule with its violation, its rows and its words."""
