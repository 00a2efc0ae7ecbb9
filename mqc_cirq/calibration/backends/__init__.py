"""What takes the counts: an engine, a sampler or a device."""
