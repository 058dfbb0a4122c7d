"""The physical system: network, generators, storage and unit commitment."""
