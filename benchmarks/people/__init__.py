"""Who is followed: choosing, recognising and handing off."""
