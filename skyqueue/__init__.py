"""Does the formula survive traffic, and if not, which assumption broke it?"""
