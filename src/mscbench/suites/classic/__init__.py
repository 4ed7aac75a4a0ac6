"""The 23 classical functions of Yao, Liu and Lin, in their places and shifted."""
