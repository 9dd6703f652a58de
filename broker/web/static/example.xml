<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>harbour-0412</identifier>
  <sender>warnings@weather.example</sender>
  <status>Actual</status>
  <info>
    <event>Storm surge</event>
    <severity>Extreme</severity>
    <headline>Sea wall at risk from tonight's high tide</headline>
    <parameter>
      <valueName>SurgeMetres</valueName>
      <value>2.4</value>
    </parameter>
  </info>
  <info>
    <event>Gale</event>
    <severity>Moderate</severity>
    <headline>Ferries may be delayed until noon</headline>
  </info>
</alert>
