"""What all estimators share, and looking inside composite ones."""
