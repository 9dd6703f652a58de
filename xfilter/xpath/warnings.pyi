from xfilter.xpath.namespaces import Namespaces

def warnings(
    xpath: str, namespaces: Namespaces | None = None, ignore_namespaces: bool = False, version: str | None = None
) -> list[str]: ...
