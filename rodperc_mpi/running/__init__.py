"""Running cases on ranks: handing out tasks, keeping their results, and sampling until a precision is reached."""
