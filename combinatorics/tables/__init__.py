"""Tables: the class, its columns as bit masks, canonical forms and plain enumeration."""
