"""Colours shared by the pictures and the RViz markers, as RGB from 0 to 1."""

Colour = tuple[float, float, float]

# From the palette of Okabe and Ito, which stays distinct under colour blindness.
ROLE_COLOURS: tuple[Colour, Colour, Colour, Colour] = (
    (0.835, 0.369, 0.0),  # leader: vermilion
    (0.902, 0.624, 0.0),  # first follower: orange
    (0.0, 0.620, 0.451),  # secondary follower: bluish green
    (0.0, 0.447, 0.698),  # ordinary follower: blue
)
FAULT_COLOUR: Colour = (0.698, 0.094, 0.169)  # also of the fence and other limits
OBSTACLE_COLOUR: Colour = (0.55, 0.53, 0.5)
VIEW_COLOUR: Colour = (0.8, 0.475, 0.655)  # reddish purple
