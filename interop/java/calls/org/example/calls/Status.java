package org.example.calls;

public enum Status { OPEN, PAID, SHIPPED }
