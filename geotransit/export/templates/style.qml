{% macro options() %}
<Option type="Map">
{% for key, value in kwargs.items() %}
  <Option type="QString" name="{{ key }}" value="{{ value }}"/>
{% endfor %}
</Option>
{% endmacro %}
{% macro driven(key, size) %}
{% if size is string %}
<data_defined_properties><Option type="Map">
  <Option type="QString" name="name" value=""/>
  <Option type="Map" name="properties"><Option type="Map" name="{{ key }}">
    <Option type="bool" name="active" value="true"/>
    <Option type="QString" name="expression" value="{{ size }}"/>
    <Option type="int" name="type" value="3"/>
  </Option></Option>
  <Option type="QString" name="type" value="collection"/>
</Option></data_defined_properties>
{% endif %}
{% endmacro %}
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="{{ 1 if label else 0 }}">
<renderer-v2 type="{{ 'graduatedSymbol' if ranges else 'categorizedSymbol' if categories else 'singleSymbol' }}" attr="{{ field or '' }}" graduatedMethod="GraduatedColor">
{% if categories %}
<categories>
{% for value, text in categories %}
  <category symbol="{{ loop.index0 }}" value="{{ value }}" label="{{ text }}" render="true"/>
{% endfor %}
</categories>
{% elif ranges %}
<ranges>
{% for lower, upper, text in ranges %}
  <range symbol="{{ loop.index0 }}" lower="{{ lower }}" upper="{{ upper }}" label="{{ text }}" render="true"/>
{% endfor %}
</ranges>
{% endif %}
<symbols>
{% for symbol in symbols %}
{% set size = 1 if symbol.size is string else symbol.size %}
<symbol name="{{ loop.index0 }}" type="{{ symbol.kind }}" alpha="{{ 0.8 if symbol.kind == 'fill' else 1 }}" clip_to_extent="1">
{% if symbol.kind == "line" %}
<layer class="SimpleLine" enabled="1">
{{ options(line_color=symbol.colour, line_width=size, line_width_unit="MM", capstyle="round", joinstyle="round", offset=1.2 if symbol.arrows else 0, offset_unit="MM") }}
{{- driven("outlineWidth", symbol.size) }}
</layer>
{% if symbol.arrows %}
<layer class="MarkerLine" enabled="1">
{{ options(placement="centralpoint", placements="CentralPoint", rotate=1, offset=1.2, offset_unit="MM") }}
<symbol name="@{{ loop.index0 }}@1" type="marker" alpha="1"><layer class="SimpleMarker" enabled="1">
{{ options(name="triangle", angle=90, color=symbol.colour, outline_color="#ffffff", size=4, size_unit="MM") }}
</layer></symbol>
</layer>
{% endif %}
{% elif symbol.kind == "marker" %}
<layer class="SimpleMarker" enabled="1">
{{ options(name="circle", color=symbol.colour, outline_color="#333333", outline_width=0.25, size=size, size_unit="MM") }}
{{- driven("size", symbol.size) }}
</layer>
{% else %}
<layer class="SimpleFill" enabled="1">
{{ options(color="#ffffff" if symbol.colour == "transparent" else symbol.colour, style="no" if symbol.colour == "transparent" else "solid", outline_color="#999999", outline_width=size) }}
</layer>
{% endif %}
</symbol>
{% endfor %}
</symbols>
</renderer-v2>
{% if label %}
<labeling type="simple"><settings>
<text-style fieldName="{{ label }}" isExpression="0" allowHtml="0" fontSize="{{ 10 if label == 'line' else 8 }}" fontWeight="{{ 75 if label == 'line' else 50 }}" textColor="34,34,34,255" textOpacity="1">
<text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1"/>
</text-style>
<text-format/>
<placement placement="{{ 4 if label == 'line' else 0 }}" dist="{{ 0 if label == 'line' else 1.5 }}" distUnits="MM"/>
<rendering drawLabels="1" scaleVisibility="{{ 0 if label == 'line' else 1 }}" scaleMin="1" scaleMax="15000"/>
</settings></labeling>
{% endif %}
</qgis>
