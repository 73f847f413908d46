<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE HealthData [
<!-- A <Record type="HKQuantityTypeIdentifierHeartRate" value="1"> in a comment is none. -->
<!ATTLIST VisionPrescription type CDATA #REQUIRED
<!ELEMENT Record ANY>
]>
<HealthData locale="en_GB">
 <Me HKCharacteristicTypeIdentifierDateOfBirth="1950-06-01"/>
 <Record type="HKQuantityTypeIdentifierBloodPressureSystolic" unit="mmHg" startDate="2026-01-20 09:00:00 +0100" value="142"/>
 <Record type="HKQuantityTypeIdentifierBloodPressureSystolic" unit="mmHg" startDate="2026-01-20 21:00:00 +0100" value="150"/>
 <Record type="HKQuantityTypeIdentifierOxygenSaturation" unit="%" startDate="2026-01-20 09:01:00 +0100" value="0.97"/>
 <Record type="HKQuantityTypeIdentifierOxygenSaturation" unit="%" startDate="2026-01-20 09:02:00 +0100" value="96"/>
 <Record type="HKQuantityTypeIdentifierBloodGlucose" sourceName="Dexcom G7" unit="mmol&lt;180.1558800000541&gt;/L" startDate="2026-01-20 09:03:00 +0100" value="5.8"/>
 <Record type="HKQuantityTypeIdentifierBodyTemperature" sourceName="Zoë's phone" unit="degF" startDate="2026-01-20 09:04:00 +0100" value="99.1">
  <MetadataEntry key="HKWasUserEntered" value="1"/>
 </Record>
 <Record type="HKQuantityTypeIdentifierBodyMass" unit="st" startDate="2026-01-20 09:05:00 +0100" startDate="2026-01-21 09:05:00 +0100" value="11.5"/>
 <Record type="HKQuantityTypeIdentifierBodyMassIndex" unit="count" startDate="2026-01-20 09:05:00 +0100" value="24"/>
 <Record type="HKQuantityTypeIdentifierRestingHeartRate" unit="count/min" startDate="2026-01-20 09:06:00 +0100" value="58"/>
 <Record type="HKQuantityTypeIdentifierBloodPressureDiastolic" unit="mmHg" startDate="2026-01-20 09:00:00 +0100" value="88"/>
</HealthData>
