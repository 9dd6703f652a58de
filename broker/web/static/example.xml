<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>harbour-0412</identifier>
  <sender>warnings@weather.example</sender>
  <sent>2026-03-02T18:30:00+01:00</sent>
  <status>Actual</status>
  <info>
    <event>Storm surge</event>
    <severity>Extreme</severity>
    <headline>Sea wall at risk from tonight's high tide</headline>
    <web>https://weather.example/alerts/0412</web>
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
