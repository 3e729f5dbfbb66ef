"""The procedures: one idea a file, each with its rule and the public class that takes its settings."""
