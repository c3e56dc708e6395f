"""Assets that are repaired, not replaced: a power-law process with age reduction and imperfect overhauls."""
