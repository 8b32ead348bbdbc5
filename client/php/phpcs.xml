<?xml version="1.0"?>
<ruleset name="ringd">
    <rule ref="PSR12"/>
    <rule ref="Generic.PHP.RequireStrictTypes"/>
    <rule ref="Generic.Files.LineLength">
        <properties>
            <property name="lineLimit" value="100"/>
        </properties>
    </rule>
</ruleset>
