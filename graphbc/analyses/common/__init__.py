"""What the analyses share: their results, and the wording of --verify."""
