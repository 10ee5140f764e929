"""From family, prior and data to a posterior, and from there to beliefs about targets."""
