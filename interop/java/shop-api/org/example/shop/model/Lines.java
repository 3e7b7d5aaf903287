package org.example.shop.model;

import java.util.ArrayList;

public class Lines extends ArrayList<Order.Line> {}
