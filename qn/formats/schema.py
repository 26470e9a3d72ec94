"""The JSON Schema of the model file. `python -m qn.formats.schema` prints it."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from qn.formats.json_file import laid_out
from qn.model import Model


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False  # a title would only repeat its key


def model_schema() -> dict[str, Any]:
    """Return the schema. It checks keys and types: only qn can check how the parts fit."""
    schema = Model.model_json_schema(schema_generator=_Generator)
    schema |= {"title": "qn model", "description": "A queueing network, in format 1 or 2."}
    return {"$schema": _Generator.schema_dialect, **schema}


if __name__ == "__main__":
    print(laid_out(model_schema()))
