"""A field from sources that are not meshed, as it enters the parts through their surface."""
