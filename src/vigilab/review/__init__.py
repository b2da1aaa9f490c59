"""The page on which a person checks a night's stages and corrects them, and its server."""
