package org.example.shop.model;

public class Gift extends Payment {}
