"""Sensors and actuators over MQTT, OPC UA and Modbus."""
