"""The motion of one body about a centre, under any small force, in closed form."""
