"""The interfaces that plugins implement, and how a model is made from substances and keywords."""
