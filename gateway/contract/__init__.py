"""The contract as tools read it: JSON Schemas and AsyncAPI, made from the code's own types.

A field's description is the string on the line below it. The service imports nothing of this.
"""
